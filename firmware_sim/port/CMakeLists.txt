# The lecstream C port. In your own CMakeLists.txt:
#
#   set(LEC_WITH_DECODER OFF)       # any of the switches in codec/lec.h
#   add_subdirectory(my-port)
#   target_link_libraries(firmware PRIVATE lec)
#
# `lec_device` adds the serial harness's loop. `lec_recorder` adds the recorder, and needs your
# FatFs: target_link_libraries(lec_recorder PUBLIC your_fatfs). Each is built only if you link it.
cmake_minimum_required(VERSION 3.13)
project(lec LANGUAGES C)

function(lec_add_library name folder pattern)
    file(GLOB sources CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/${folder}/${pattern}")
    if(NOT sources)
        return() # the folder was left out of this copy
    endif()
    add_library(${name} STATIC ${ARGN} ${sources})
    target_include_directories(${name} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}/${folder}")
    set_target_properties(${name} PROPERTIES C_STANDARD 99)
    if(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Clang|AppleClang)$")
        target_compile_options(${name} PRIVATE -ffreestanding) # or loops become calls of memset
    endif()
    if(NOT name STREQUAL "lec")
        target_link_libraries(${name} PUBLIC lec)
    endif()
endfunction()

lec_add_library(lec codec "*.c")
lec_add_library(lec_device device "lec_*.c" EXCLUDE_FROM_ALL)
lec_add_library(lec_recorder recorder "*.c" EXCLUDE_FROM_ALL)

# A switch must be alike in the codec and in whatever includes lec.h, so it is PUBLIC.
file(STRINGS codec/lec.h switches REGEX "^#ifndef LEC_WITH_")
foreach(line IN LISTS switches)
    string(REGEX MATCH "LEC_WITH_[A-Z0-9_]+" switch "${line}")
    if(DEFINED ${switch})
        target_compile_definitions(lec PUBLIC ${switch}=$<BOOL:${${switch}}>)
    endif()
endforeach()

# Built by itself for this machine, it also gives the command `lec`.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release)
    endif()
    add_executable(lec_tool host/tool.c)
    target_link_libraries(lec_tool PRIVATE lec)
    set_target_properties(lec_tool PROPERTIES OUTPUT_NAME lec C_STANDARD 99)
endif()
