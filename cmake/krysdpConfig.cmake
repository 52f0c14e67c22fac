include(${CMAKE_CURRENT_LIST_DIR}/krysdpDependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/krysdpTargets.cmake)
