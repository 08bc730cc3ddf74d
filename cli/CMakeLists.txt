# Reads a command line into a table of options; the experiments share it. CLI11 is slow to compile, so one source alone
# includes it.
add_library(sdgle_command STATIC command.cpp)
add_library(sdgle::command ALIAS sdgle_command)
target_link_libraries(sdgle_command PUBLIC sdgle::pipeline PRIVATE CLI11::CLI11)
target_compile_definitions(sdgle_command PRIVATE SDGLE_VERSION="${PROJECT_VERSION}")

add_executable(sdgle main.cpp)
target_link_libraries(sdgle PRIVATE sdgle::command)

# No time is spent in this folder, so it is compiled quickly.
target_compile_options(sdgle_command PRIVATE -O0)
target_compile_options(sdgle PRIVATE -O0)
