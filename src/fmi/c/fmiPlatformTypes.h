/* The basic types of FMI 1.0 for Co-Simulation. */
#ifndef fmiPlatformTypes_h
#define fmiPlatformTypes_h

#define fmiPlatform "standard32"

typedef double fmiReal;
typedef int fmiInteger;
typedef char fmiBoolean;
typedef const char* fmiString;
typedef unsigned int fmiValueReference;
typedef void* fmiComponent;

#define fmiFalse 0
#define fmiTrue 1
#define fmiUndefinedValueReference ((fmiValueReference)-1)

#endif
