sdgle_library(pipeline PUBLIC sdgle::analysis PRIVATE tomlplusplus::tomlplusplus
  HEADERS cereal::cereal nlohmann_json::nlohmann_json)
# Its loops are short: the time goes into the folders that it calls.
target_compile_options(sdgle_pipeline PRIVATE -O1)
