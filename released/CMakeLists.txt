sdgle_library(released PUBLIC sdgle::pipeline)
# It only passes calls on.
target_compile_options(sdgle_released PRIVATE -O1)
