# Installs the build into PREFIX, then builds and runs the project in this folder against it.
function(step)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

set(model ${CMAKE_CURRENT_LIST_DIR}/../data/oscillator.sdgle)
file(REMOVE_RECURSE ${PREFIX})
step(${CMAKE_COMMAND} --install ${BUILD} --prefix ${PREFIX})
step(${PREFIX}/bin/sdgle eval ${model} --at 0)
step(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR} -B ${PREFIX}/consumer -DCMAKE_PREFIX_PATH=${PREFIX})
step(${CMAKE_COMMAND} --build ${PREFIX}/consumer)
step(${PREFIX}/consumer/fit_sine)
step(${PREFIX}/consumer/model_rate ${model})
step(${PREFIX}/consumer/released_paths)
