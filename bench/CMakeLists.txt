# sdgle_bench(NAME SOURCE...): the program build/bench/NAME.
function(sdgle_bench name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE sdgle::command sdgle::pipeline cereal::cereal)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  # The time goes into the libraries.
  target_compile_options(${name} PRIVATE -O1)
  sdgle_unite(${name})
endfunction()

sdgle_bench(sampling-efficiency sampling_efficiency.cpp sampling_systems.cpp)
sdgle_bench(rate-coverage rate_coverage.cpp)
sdgle_bench(rare-rates rare_rates.cpp)
file(GLOB sources CONFIGURE_DEPENDS kernels/*.cpp)
sdgle_bench(kernels ${sources})
set_target_properties(kernels PROPERTIES OUTPUT_NAME time-kernel)
# Below -O2 the peak's multiplications and additions are not fused.
target_compile_options(kernels PRIVATE -O2)
