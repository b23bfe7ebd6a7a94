cmake_minimum_required(VERSION 3.13)
project(edge_asr C)

# In firmware: add_subdirectory(this folder), and link edge_asr.
file(GLOB runtime_sources CONFIGURE_DEPENDS runtime/*.c)
add_library(edge_asr STATIC ${runtime_sources} model.c)
target_include_directories(edge_asr PUBLIC . runtime)
target_compile_features(edge_asr PUBLIC c_std_99)
target_compile_definitions(edge_asr PRIVATE $<$<CONFIG:Debug>:EASR_DEBUG>)

option(EASR_TRIMMED "A smaller and faster runtime that takes only the image in model.c" OFF)
if(EASR_TRIMMED)
    target_compile_definitions(edge_asr PRIVATE EASR_TRIMMED)
endif()

add_library(edge_asr_self_test STATIC EXCLUDE_FROM_ALL self_test.c golden.c)
target_link_libraries(edge_asr_self_test PUBLIC edge_asr)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release)
    endif()
    add_executable(recognize main.c)
    target_link_libraries(recognize PRIVATE edge_asr_self_test)
    enable_testing()
    add_test(NAME self_test COMMAND recognize --self-test)
endif()
