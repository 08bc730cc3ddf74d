# The sources under test are named here, so that a fuzzer does not wait for the MD engines to compile.
file(GLOB_RECURSE readers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/files/*.cpp)
add_executable(fuzz_trajectories trajectories.cpp ${readers})
target_link_libraries(fuzz_trajectories PRIVATE sdgle::core FastFloat::fast_float ZLIB::ZLIB -fsanitize=fuzzer)

add_executable(fuzz_stored stored.cpp ${PROJECT_SOURCE_DIR}/sampling/dataset.cpp)
target_link_libraries(fuzz_stored PRIVATE sdgle::models cereal::cereal ZLIB::ZLIB -fsanitize=fuzzer)
