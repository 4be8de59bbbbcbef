find_package(Threads REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(pugixml REQUIRED)
find_package(OpenSSL REQUIRED)
find_path(GUDHI_INCLUDE_DIR gudhi/Bitmap_cubical_complex.h REQUIRED)
find_path(CLI11_INCLUDE_DIR CLI/CLI.hpp REQUIRED)

find_package(PkgConfig REQUIRED)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(libav REQUIRED IMPORTED_TARGET
                  libavformat libavcodec libavutil libswscale)
pkg_check_modules(avdevice REQUIRED libavdevice)  # not linked: loaded when a device is opened
pkg_check_modules(stacks REQUIRED IMPORTED_TARGET libtiff-4 cfitsio)
pkg_check_modules(services REQUIRED IMPORTED_TARGET libcurl libmosquitto libsystemd)
find_library(NATS_LIBRARY nats REQUIRED)
find_library(PROMETHEUS_LIBRARY prometheus-cpp-core REQUIRED)

# OpenCV's own CMake files come only with all of its modules, several hundred packages.
find_path(OPENCV_INCLUDE_DIR opencv2/imgproc.hpp PATH_SUFFIXES opencv4 REQUIRED)
find_library(OPENCV_CORE_LIBRARY opencv_core REQUIRED)
find_library(OPENCV_IMGPROC_LIBRARY opencv_imgproc REQUIRED)
add_library(opencv INTERFACE)
target_include_directories(opencv SYSTEM INTERFACE ${OPENCV_INCLUDE_DIR})
target_link_libraries(opencv INTERFACE ${OPENCV_IMGPROC_LIBRARY} ${OPENCV_CORE_LIBRARY})
