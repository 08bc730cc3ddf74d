sdgle_library(analysis PUBLIC sdgle::fit HEADERS nlohmann_json::nlohmann_json)
# Its loops are short: the time goes into the folders that it calls.
target_compile_options(sdgle_analysis PRIVATE -O1)
