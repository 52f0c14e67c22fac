find_package(Boost REQUIRED CONFIG COMPONENTS program_options)
find_package(nlohmann_json REQUIRED)

file(GLOB common_sources CONFIGURE_DEPENDS harness/*.cpp generators/*.cpp)
add_library(krysdp_bench_common STATIC ${common_sources})
krysdp_configure(krysdp_bench_common)
target_link_libraries(krysdp_bench_common PUBLIC krysdp Boost::program_options nlohmann_json::nlohmann_json)

function(krysdp_program target name)
  add_executable(${target} ${ARGN} programs/startup.cpp)
  krysdp_configure(${target})
  target_link_libraries(${target} PRIVATE krysdp_bench_common)
  # Otherwise CMake pads the RUNPATH with an empty entry, which stands for the current folder.
  set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                        INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS ${target})
endfunction()

add_library(krysdp_solver_parts OBJECT programs/solver/arguments.cpp programs/solver/program.cpp programs/solver/report.cpp)
krysdp_configure(krysdp_solver_parts)
target_link_libraries(krysdp_solver_parts PRIVATE krysdp_bench_common)
krysdp_program(krysdp_solver krysdp programs/solver/main.cpp programs/solver/csdp.cpp $<TARGET_OBJECTS:krysdp_solver_parts>)
file(GLOB benchmark_sources CONFIGURE_DEPENDS programs/benchmark/*.cpp)
krysdp_program(krysdp_benchmark krysdp-bench ${benchmark_sources})

if(KRYSDP_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  find_library(KRYSDP_SCALAPACK NAMES scalapack-openmpi scalapack REQUIRED)
  file(GLOB mpi_sources CONFIGURE_DEPENDS programs/mpi/*.cpp)
  krysdp_program(krysdp_mpi krysdp-mpi ${mpi_sources} $<TARGET_OBJECTS:krysdp_solver_parts>)
  target_link_libraries(krysdp_mpi PRIVATE ${KRYSDP_SCALAPACK} MPI::MPI_CXX)
endif()

if(KRYSDP_INSTALL_AS_CSDP)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/as-csdp)
  file(CREATE_LINK krysdp ${PROJECT_BINARY_DIR}/as-csdp/csdp SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/as-csdp/csdp TYPE BIN)
endif()

# The runner of SCS and Clarabel is compiled in, so that the installed program needs no other file.
file(READ programs/benchmark/run_peer.py peer_script)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS programs/benchmark/run_peer.py)
file(CONFIGURE OUTPUT generated/peer_script.hpp @ONLY
     CONTENT "#pragma once\nconstexpr const char* kPeerScript = R\"python(@peer_script@)python\";\n")
target_include_directories(krysdp_benchmark SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
