#include "core/units.hpp"

#include <gmock/gmock.h>

namespace sdgle {
namespace {

TEST(Units, AreKnownInTheSpellingsOfEnginesAndPeople) {
  for (const char* kcal : {"kcal/mol", "kCal mol\\S-1\\N", "kcal/mole", "kcal mol^-1", "kcal·mol⁻¹", "kcal_mol"})
    EXPECT_DOUBLE_EQ(conversion_factor(kcal, "kJ/mol"), 4.184) << kcal;
  for (const char* thermal : {"kT", "k_B T", "k\\sB\\NT", "$k_{B}T$"})
    EXPECT_EQ(usual_spelling(thermal), "kT") << thermal;
  for (const char* micro : {"us", "µs", "\\mus", "\\xm\\f{}s"})
    EXPECT_EQ(conversion_factor(micro, "ns"), 1000) << micro;
  EXPECT_EQ(conversion_factor("Å", "nm"), 0.1);
  EXPECT_EQ(conversion_factor("nm", "deg"), 0);
  EXPECT_EQ(conversion_factor("kT", "kJ/mol"), 0);
  for (const char* force : {"pN", "kJ/mol/nm", "kcal/mol/A", "kJ mol\\S-1\\N nm\\S-1\\N", "eV/Å"})
    EXPECT_EQ(dimension_of(force), Dimension::kForce) << force;
  EXPECT_EQ(dimension_of("nm/ps"), Dimension::kUnknown);
}

TEST(Units, AnEnergyScaleSaysWhatItAssumes) {
  std::vector<std::string> doubts;
  EXPECT_EQ((EnergyScale{2.5, "kJ/mol"}.factor_from("kT", "it", doubts)), 2.5);
  EXPECT_EQ((EnergyScale{2.5, "kJ/mol"}.factor_from("kcal/mol", "it", doubts)), 4.184);
  EXPECT_EQ(EnergyScale{0.6}.factor_from("kcal/mol", "it", doubts), 1);
  EXPECT_EQ(EnergyScale{1}.factor_from("", "it", doubts), 1);
  EXPECT_TRUE(doubts.empty());
  EXPECT_EQ(EnergyScale{2.5}.factor_from("kcal/mol", "it", doubts), 4.184);
  EXPECT_EQ(EnergyScale{1}.factor_from("furlongs", "it", doubts), 1);
  EXPECT_THAT(doubts, ::testing::ElementsAre(::testing::HasSubstr("--energy-unit"), ::testing::HasSubstr("furlongs")));
}

}  // namespace
}  // namespace sdgle
