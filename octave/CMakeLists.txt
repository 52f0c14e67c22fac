find_program(KRYSDP_MKOCTFILE mkoctfile REQUIRED)
execute_process(COMMAND ${KRYSDP_MKOCTFILE} -p OCTINCLUDEDIR OUTPUT_VARIABLE octave_include OUTPUT_STRIP_TRAILING_WHITESPACE)

# Octave itself supplies the MEX functions when it loads the module.
add_library(krysdp_octave MODULE krysdp.cpp)
krysdp_configure(krysdp_octave)
target_include_directories(krysdp_octave SYSTEM PRIVATE ${octave_include} ${octave_include}/..)
target_link_libraries(krysdp_octave PRIVATE krysdp)
set_target_properties(krysdp_octave PROPERTIES PREFIX "" OUTPUT_NAME krysdp SUFFIX .mex UNITY_BUILD OFF)
configure_file(krysdp.m krysdp.m COPYONLY)
configure_file(sedumi/sedumi.m sedumi/sedumi.m COPYONLY)
configure_file(sedumi/sedumi_version.m sedumi/sedumi_version.m COPYONLY)
