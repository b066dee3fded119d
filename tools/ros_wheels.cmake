# The ROS wheels export include folders of the machine that built them, which CMake refuses. Drop those.
function(drop_absent_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(present "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND present "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
  endforeach()
endfunction()
cmake_language(DEFER CALL drop_absent_include_folders)

# rclpy does not load the C++ type support, which takes most of the build's time.
function(empty_unused_libraries)
  file(WRITE ${CMAKE_BINARY_DIR}/empty.c "")
  foreach(kind cpp fastrtps_cpp introspection_cpp)
    set(target ${PROJECT_NAME}__rosidl_typesupport_${kind})
    set_target_properties(${target} PROPERTIES SOURCES ${CMAKE_BINARY_DIR}/empty.c)
    file(MAKE_DIRECTORY ${CMAKE_BINARY_DIR}/rosidl_typesupport_${kind}/${PROJECT_NAME})
  endforeach()
endfunction()
cmake_language(DEFER CALL empty_unused_libraries)

# Most of what is left goes into reading the same headers for each message, so compile those sources as one.
function(compile_as_one)
  set_target_properties(
    ${PROJECT_NAME}__rosidl_generator_py ${PROJECT_NAME}__rosidl_typesupport_c ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c
    PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()
cmake_language(DEFER CALL compile_as_one)
