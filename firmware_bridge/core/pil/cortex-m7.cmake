# A Cortex-M7 with the double-precision FPU, for Arm's GNU toolchain and newlib.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR cortex-m7)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m7 -mthumb -mfpu=fpv5-d16 -mfloat-abi=hard")
# The last leaves each file's call graph and stack frames beside its object file.
string(APPEND CMAKE_C_FLAGS_INIT " -ffunction-sections -fdata-sections -fcallgraph-info=su")
