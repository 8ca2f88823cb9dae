/* FMI 1.0 for Co-Simulation. Where MODEL_IDENTIFIER is defined, as it is in an FMU, the functions
   are declared under that prefix. An importer uses the types alone. */
#ifndef fmiFunctions_h
#define fmiFunctions_h

#include <stdlib.h>

#include "fmiPlatformTypes.h"

#define fmiVersion "1.0"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { fmiOK, fmiWarning, fmiDiscard, fmiError, fmiFatal, fmiPending } fmiStatus;
typedef enum { fmiDoStepStatus, fmiPendingStatus, fmiLastSuccessfulTime } fmiStatusKind;

typedef void (*fmiCallbackLogger)(fmiComponent instance, fmiString name, fmiStatus status,
                                  fmiString category, fmiString format, ...);
typedef void* (*fmiCallbackAllocateMemory)(size_t count, size_t size);
typedef void (*fmiCallbackFreeMemory)(void* memory);
typedef void (*fmiStepFinished)(fmiComponent instance, fmiStatus status);

typedef struct {
  fmiCallbackLogger logger;
  fmiCallbackAllocateMemory allocateMemory;
  fmiCallbackFreeMemory freeMemory;
  fmiStepFinished stepFinished;
} fmiCallbackFunctions;

typedef const char* fmiGetTypesPlatformTYPE(void);
typedef const char* fmiGetVersionTYPE(void);
typedef fmiStatus fmiSetDebugLoggingTYPE(fmiComponent instance, fmiBoolean on);
typedef fmiComponent fmiInstantiateSlaveTYPE(fmiString name, fmiString guid, fmiString location,
                                             fmiString mime_type, fmiReal timeout,
                                             fmiBoolean visible, fmiBoolean interactive,
                                             fmiCallbackFunctions callbacks, fmiBoolean logging);
typedef fmiStatus fmiInitializeSlaveTYPE(fmiComponent instance, fmiReal start, fmiBoolean has_stop,
                                         fmiReal stop);
typedef fmiStatus fmiTerminateSlaveTYPE(fmiComponent instance);
typedef fmiStatus fmiResetSlaveTYPE(fmiComponent instance);
typedef void fmiFreeSlaveInstanceTYPE(fmiComponent instance);
typedef fmiStatus fmiGetRealTYPE(fmiComponent instance, const fmiValueReference references[],
                                 size_t count, fmiReal values[]);
typedef fmiStatus fmiSetRealTYPE(fmiComponent instance, const fmiValueReference references[],
                                 size_t count, const fmiReal values[]);
typedef fmiStatus fmiGetIntegerTYPE(fmiComponent instance, const fmiValueReference references[],
                                    size_t count, fmiInteger values[]);
typedef fmiStatus fmiSetIntegerTYPE(fmiComponent instance, const fmiValueReference references[],
                                    size_t count, const fmiInteger values[]);
typedef fmiStatus fmiGetBooleanTYPE(fmiComponent instance, const fmiValueReference references[],
                                    size_t count, fmiBoolean values[]);
typedef fmiStatus fmiSetBooleanTYPE(fmiComponent instance, const fmiValueReference references[],
                                    size_t count, const fmiBoolean values[]);
typedef fmiStatus fmiGetStringTYPE(fmiComponent instance, const fmiValueReference references[],
                                   size_t count, fmiString values[]);
typedef fmiStatus fmiSetStringTYPE(fmiComponent instance, const fmiValueReference references[],
                                   size_t count, const fmiString values[]);
typedef fmiStatus fmiSetRealInputDerivativesTYPE(fmiComponent instance,
                                                 const fmiValueReference references[], size_t count,
                                                 const fmiInteger orders[], const fmiReal values[]);
typedef fmiStatus fmiGetRealOutputDerivativesTYPE(fmiComponent instance,
                                                  const fmiValueReference references[],
                                                  size_t count, const fmiInteger orders[],
                                                  fmiReal values[]);
typedef fmiStatus fmiDoStepTYPE(fmiComponent instance, fmiReal time, fmiReal step,
                                fmiBoolean is_new_step);
typedef fmiStatus fmiCancelStepTYPE(fmiComponent instance);
typedef fmiStatus fmiGetStatusTYPE(fmiComponent instance, fmiStatusKind kind, fmiStatus* value);
typedef fmiStatus fmiGetRealStatusTYPE(fmiComponent instance, fmiStatusKind kind, fmiReal* value);
typedef fmiStatus fmiGetIntegerStatusTYPE(fmiComponent instance, fmiStatusKind kind,
                                          fmiInteger* value);
typedef fmiStatus fmiGetBooleanStatusTYPE(fmiComponent instance, fmiStatusKind kind,
                                          fmiBoolean* value);
typedef fmiStatus fmiGetStringStatusTYPE(fmiComponent instance, fmiStatusKind kind,
                                         fmiString* value);

#ifdef MODEL_IDENTIFIER
#if defined(_WIN32)
#define DllExport __declspec(dllexport)
#else
#define DllExport __attribute__((visibility("default")))
#endif

#define fmiPaste(first, second) first##second
#define fmiPasteB(first, second) fmiPaste(first, second)
#define fmiFullName(name) fmiPasteB(MODEL_IDENTIFIER, name)

#define fmiGetTypesPlatform fmiFullName(_fmiGetTypesPlatform)
#define fmiGetVersion fmiFullName(_fmiGetVersion)
#define fmiSetDebugLogging fmiFullName(_fmiSetDebugLogging)
#define fmiInstantiateSlave fmiFullName(_fmiInstantiateSlave)
#define fmiInitializeSlave fmiFullName(_fmiInitializeSlave)
#define fmiTerminateSlave fmiFullName(_fmiTerminateSlave)
#define fmiResetSlave fmiFullName(_fmiResetSlave)
#define fmiFreeSlaveInstance fmiFullName(_fmiFreeSlaveInstance)
#define fmiGetReal fmiFullName(_fmiGetReal)
#define fmiSetReal fmiFullName(_fmiSetReal)
#define fmiGetInteger fmiFullName(_fmiGetInteger)
#define fmiSetInteger fmiFullName(_fmiSetInteger)
#define fmiGetBoolean fmiFullName(_fmiGetBoolean)
#define fmiSetBoolean fmiFullName(_fmiSetBoolean)
#define fmiGetString fmiFullName(_fmiGetString)
#define fmiSetString fmiFullName(_fmiSetString)
#define fmiSetRealInputDerivatives fmiFullName(_fmiSetRealInputDerivatives)
#define fmiGetRealOutputDerivatives fmiFullName(_fmiGetRealOutputDerivatives)
#define fmiDoStep fmiFullName(_fmiDoStep)
#define fmiCancelStep fmiFullName(_fmiCancelStep)
#define fmiGetStatus fmiFullName(_fmiGetStatus)
#define fmiGetRealStatus fmiFullName(_fmiGetRealStatus)
#define fmiGetIntegerStatus fmiFullName(_fmiGetIntegerStatus)
#define fmiGetBooleanStatus fmiFullName(_fmiGetBooleanStatus)
#define fmiGetStringStatus fmiFullName(_fmiGetStringStatus)

DllExport fmiGetTypesPlatformTYPE fmiGetTypesPlatform;
DllExport fmiGetVersionTYPE fmiGetVersion;
DllExport fmiSetDebugLoggingTYPE fmiSetDebugLogging;
DllExport fmiInstantiateSlaveTYPE fmiInstantiateSlave;
DllExport fmiInitializeSlaveTYPE fmiInitializeSlave;
DllExport fmiTerminateSlaveTYPE fmiTerminateSlave;
DllExport fmiResetSlaveTYPE fmiResetSlave;
DllExport fmiFreeSlaveInstanceTYPE fmiFreeSlaveInstance;
DllExport fmiGetRealTYPE fmiGetReal;
DllExport fmiSetRealTYPE fmiSetReal;
DllExport fmiGetIntegerTYPE fmiGetInteger;
DllExport fmiSetIntegerTYPE fmiSetInteger;
DllExport fmiGetBooleanTYPE fmiGetBoolean;
DllExport fmiSetBooleanTYPE fmiSetBoolean;
DllExport fmiGetStringTYPE fmiGetString;
DllExport fmiSetStringTYPE fmiSetString;
DllExport fmiSetRealInputDerivativesTYPE fmiSetRealInputDerivatives;
DllExport fmiGetRealOutputDerivativesTYPE fmiGetRealOutputDerivatives;
DllExport fmiDoStepTYPE fmiDoStep;
DllExport fmiCancelStepTYPE fmiCancelStep;
DllExport fmiGetStatusTYPE fmiGetStatus;
DllExport fmiGetRealStatusTYPE fmiGetRealStatus;
DllExport fmiGetIntegerStatusTYPE fmiGetIntegerStatus;
DllExport fmiGetBooleanStatusTYPE fmiGetBooleanStatus;
DllExport fmiGetStringStatusTYPE fmiGetStringStatus;
#endif

#ifdef __cplusplus
}
#endif

#endif
