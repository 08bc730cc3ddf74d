# A project of someone else's, which tests/consumer/run.cmake builds against an installed sdgle.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

find_package(sdgle REQUIRED)

add_executable(fit_sine fit_sine.cpp)
target_link_libraries(fit_sine PRIVATE sdgle::nn)

add_executable(model_rate model_rate.cpp)
target_link_libraries(model_rate PRIVATE sdgle::sdgle)

add_executable(released_program released_program.cpp)
target_link_libraries(released_program PRIVATE sdgle::sdgle)

add_executable(released_stages released_stages.cpp)
target_link_libraries(released_stages PRIVATE sdgle::fit)
# Every path that a release installed must still compile.
target_compile_options(released_stages PRIVATE -include ${CMAKE_PREFIX_PATH}/released_headers.hpp)

add_executable(released_paths released_paths.cpp)
target_link_libraries(released_paths PRIVATE sdgle::sampling)
