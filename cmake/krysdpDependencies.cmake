# Defines krysdp::dependencies. The build and the installed package both include this file.
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(ZLIB REQUIRED)

if(NOT TARGET krysdp::dependencies)
  # OpenBLAS built on pthreads spins against OpenMP loops, so Debian's OpenMP build is taken by its own path.
  find_library(KRYSDP_OPENBLAS openblas PATH_SUFFIXES openblas-openmp REQUIRED)
  find_path(KRYSDP_OPENBLAS_INCLUDE openblas_config.h PATH_SUFFIXES openblas-openmp openblas REQUIRED)
  find_library(KRYSDP_LAPACKE lapacke REQUIRED)
  find_library(KRYSDP_CHOLMOD cholmod REQUIRED)
  find_path(KRYSDP_CHOLMOD_INCLUDE cholmod.h PATH_SUFFIXES suitesparse REQUIRED)

  add_library(krysdp::dependencies INTERFACE IMPORTED GLOBAL)
  target_include_directories(krysdp::dependencies INTERFACE ${KRYSDP_OPENBLAS_INCLUDE} ${KRYSDP_CHOLMOD_INCLUDE})
  target_link_libraries(krysdp::dependencies INTERFACE ${KRYSDP_OPENBLAS} ${KRYSDP_LAPACKE} ${KRYSDP_CHOLMOD}
                        ${ZLIB_LIBRARIES} ${CMAKE_DL_LIBS})

  if(KRYSDP_PRECISE)
    find_library(KRYSDP_MPFR mpfr)
    find_library(KRYSDP_GMP gmp)
    find_path(KRYSDP_MPFR_INCLUDE mpfr.h)
  endif()
  if(KRYSDP_PRECISE AND KRYSDP_MPFR AND KRYSDP_GMP AND KRYSDP_MPFR_INCLUDE)
    set(KRYSDP_HAS_MPFR ON)
    target_include_directories(krysdp::dependencies INTERFACE ${KRYSDP_MPFR_INCLUDE})
    target_link_libraries(krysdp::dependencies INTERFACE ${KRYSDP_MPFR} ${KRYSDP_GMP})
  endif()
endif()
