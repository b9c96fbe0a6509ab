# The library `leonav`. Built by itself, this also makes the examples, the self-test and the
# processor-in-the-loop image; with add_subdirectory it does not.
cmake_minimum_required(VERSION 3.16)
project(leonav C)

set(LEONAV_MAX_CHANNELS 16 CACHE STRING "Satellites tracked at once")
set(LEONAV_MAX_DEGREE 70 CACHE STRING "The gravity field's highest degree, from 10 to 120")

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
add_library(leonav STATIC ${sources})
target_include_directories(leonav PUBLIC include PRIVATE src)
target_compile_features(leonav PUBLIC c_std_99)
target_compile_definitions(leonav PUBLIC
    LEONAV_MAX_CHANNELS=${LEONAV_MAX_CHANNELS} LEONAV_MAX_DEGREE=${LEONAV_MAX_DEGREE})
if(MSVC)
    # It knows `restrict` only from C11 on.
    target_compile_features(leonav PUBLIC c_std_11)
else()
    # The compiler fuses nothing by itself, so that all processors round alike. Never -ffast-math.
    target_compile_options(leonav PRIVATE -ffp-contract=off -fno-math-errno)
    target_link_libraries(leonav PUBLIC m)
endif()

if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    return()
endif()
if(NOT CMAKE_BUILD_TYPE AND NOT MSVC)
    add_compile_options(-O2)
    # Most of a step is spent in these. The rest is compiled for size.
    list(FILTER sources INCLUDE REGEX
        "/(tiles|ud_update|ud_project|ud_predict|matrix|seal|gravity|state_transition|sensitivity|step_fit|free_fall)\\.c$")
    target_compile_options(leonav PRIVATE -Os)
    set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -O2)
endif()

add_executable(leonav_pil pil/main.c pil/frames.c pil/requests.c pil/layouts.c)
target_link_libraries(leonav_pil leonav)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^cortex-m")
    target_sources(leonav_pil PRIVATE pil/board_mps2.c)
    target_link_options(leonav_pil PRIVATE
        -nostartfiles -Wl,--gc-sections -T${PROJECT_SOURCE_DIR}/pil/mps2.ld)
    set_target_properties(leonav_pil PROPERTIES SUFFIX .elf)
else()
    target_sources(leonav_pil PRIVATE pil/board_stdio.c)
    add_executable(leonav_example example/example.c)
    target_link_libraries(leonav_example leonav)
    add_executable(leonav_from_receiver example/from_receiver.c)
    target_link_libraries(leonav_from_receiver leonav)
    add_executable(leonav_with_has example/with_has.c)
    target_link_libraries(leonav_with_has leonav)
    add_executable(leonav_self_test self_test/main.c self_test/self_test.c)
    target_link_libraries(leonav_self_test leonav)
    enable_testing()
    add_test(NAME self_test COMMAND leonav_self_test)
endif()
