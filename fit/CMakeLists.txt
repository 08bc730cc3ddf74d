sdgle_library(fit PUBLIC sdgle::models sdgle::sampling sdgle::simulation HEADERS cereal::cereal)
sdgle_variants(fit)
