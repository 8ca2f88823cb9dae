/* The signatures of FMI 2.0, for calling an FMU through pointers. */
#ifndef fmi2FunctionTypes_h
#define fmi2FunctionTypes_h

#include <stddef.h>

#include "fmi2TypesPlatform.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum {
  fmi2DoStepStatus,
  fmi2PendingStatus,
  fmi2LastSuccessfulTime,
  fmi2Terminated
} fmi2StatusKind;

typedef void (*fmi2CallbackLogger)(fmi2ComponentEnvironment environment, fmi2String name,
                                   fmi2Status status, fmi2String category, fmi2String format, ...);
typedef void* (*fmi2CallbackAllocateMemory)(size_t count, size_t size);
typedef void (*fmi2CallbackFreeMemory)(void* memory);
typedef void (*fmi2StepFinished)(fmi2ComponentEnvironment environment, fmi2Status status);

typedef struct {
  fmi2CallbackLogger logger;
  fmi2CallbackAllocateMemory allocateMemory;
  fmi2CallbackFreeMemory freeMemory;
  fmi2StepFinished stepFinished;
  fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;

typedef struct {
  fmi2Boolean newDiscreteStatesNeeded;
  fmi2Boolean terminateSimulation;
  fmi2Boolean nominalsOfContinuousStatesChanged;
  fmi2Boolean valuesOfContinuousStatesChanged;
  fmi2Boolean nextEventTimeDefined;
  fmi2Real nextEventTime;
} fmi2EventInfo;

typedef const char* fmi2GetTypesPlatformTYPE(void);
typedef const char* fmi2GetVersionTYPE(void);
typedef fmi2Status fmi2SetDebugLoggingTYPE(fmi2Component instance, fmi2Boolean on, size_t count,
                                           const fmi2String categories[]);
typedef fmi2Component fmi2InstantiateTYPE(fmi2String name, fmi2Type type, fmi2String guid,
                                          fmi2String resources,
                                          const fmi2CallbackFunctions* callbacks,
                                          fmi2Boolean visible, fmi2Boolean logging);
typedef void fmi2FreeInstanceTYPE(fmi2Component instance);
typedef fmi2Status fmi2SetupExperimentTYPE(fmi2Component instance, fmi2Boolean has_tolerance,
                                           fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop,
                                           fmi2Real stop);
typedef fmi2Status fmi2EnterInitializationModeTYPE(fmi2Component instance);
typedef fmi2Status fmi2ExitInitializationModeTYPE(fmi2Component instance);
typedef fmi2Status fmi2TerminateTYPE(fmi2Component instance);
typedef fmi2Status fmi2ResetTYPE(fmi2Component instance);
typedef fmi2Status fmi2GetRealTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                   size_t count, fmi2Real values[]);
typedef fmi2Status fmi2SetRealTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                   size_t count, const fmi2Real values[]);
typedef fmi2Status fmi2GetIntegerTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                      size_t count, fmi2Integer values[]);
typedef fmi2Status fmi2SetIntegerTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                      size_t count, const fmi2Integer values[]);
typedef fmi2Status fmi2GetBooleanTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                      size_t count, fmi2Boolean values[]);
typedef fmi2Status fmi2SetBooleanTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                      size_t count, const fmi2Boolean values[]);
typedef fmi2Status fmi2GetStringTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                     size_t count, fmi2String values[]);
typedef fmi2Status fmi2SetStringTYPE(fmi2Component instance, const fmi2ValueReference references[],
                                     size_t count, const fmi2String values[]);
typedef fmi2Status fmi2GetFMUstateTYPE(fmi2Component instance, fmi2FMUstate* state);
typedef fmi2Status fmi2SetFMUstateTYPE(fmi2Component instance, fmi2FMUstate state);
typedef fmi2Status fmi2FreeFMUstateTYPE(fmi2Component instance, fmi2FMUstate* state);
typedef fmi2Status fmi2SerializedFMUstateSizeTYPE(fmi2Component instance, fmi2FMUstate state,
                                                  size_t* size);
typedef fmi2Status fmi2SerializeFMUstateTYPE(fmi2Component instance, fmi2FMUstate state,
                                             fmi2Byte bytes[], size_t size);
typedef fmi2Status fmi2DeSerializeFMUstateTYPE(fmi2Component instance, const fmi2Byte bytes[],
                                               size_t size, fmi2FMUstate* state);
typedef fmi2Status fmi2GetDirectionalDerivativeTYPE(fmi2Component instance,
                                                    const fmi2ValueReference unknowns[],
                                                    size_t unknown_count,
                                                    const fmi2ValueReference knowns[],
                                                    size_t known_count, const fmi2Real seed[],
                                                    fmi2Real sensitivity[]);
typedef fmi2Status fmi2EnterEventModeTYPE(fmi2Component instance);
typedef fmi2Status fmi2NewDiscreteStatesTYPE(fmi2Component instance, fmi2EventInfo* info);
typedef fmi2Status fmi2EnterContinuousTimeModeTYPE(fmi2Component instance);
typedef fmi2Status fmi2CompletedIntegratorStepTYPE(fmi2Component instance,
                                                   fmi2Boolean no_earlier_restore,
                                                   fmi2Boolean* event_needed,
                                                   fmi2Boolean* terminate);
typedef fmi2Status fmi2SetTimeTYPE(fmi2Component instance, fmi2Real time);
typedef fmi2Status fmi2SetContinuousStatesTYPE(fmi2Component instance, const fmi2Real states[],
                                               size_t count);
typedef fmi2Status fmi2GetDerivativesTYPE(fmi2Component instance, fmi2Real values[], size_t count);
typedef fmi2Status fmi2GetEventIndicatorsTYPE(fmi2Component instance, fmi2Real values[],
                                              size_t count);
typedef fmi2Status fmi2GetContinuousStatesTYPE(fmi2Component instance, fmi2Real values[],
                                               size_t count);
typedef fmi2Status fmi2GetNominalsOfContinuousStatesTYPE(fmi2Component instance, fmi2Real values[],
                                                         size_t count);
typedef fmi2Status fmi2SetRealInputDerivativesTYPE(fmi2Component instance,
                                                   const fmi2ValueReference references[],
                                                   size_t count, const fmi2Integer orders[],
                                                   const fmi2Real values[]);
typedef fmi2Status fmi2GetRealOutputDerivativesTYPE(fmi2Component instance,
                                                    const fmi2ValueReference references[],
                                                    size_t count, const fmi2Integer orders[],
                                                    fmi2Real values[]);
typedef fmi2Status fmi2DoStepTYPE(fmi2Component instance, fmi2Real time, fmi2Real step,
                                  fmi2Boolean no_earlier_restore);
typedef fmi2Status fmi2CancelStepTYPE(fmi2Component instance);
typedef fmi2Status fmi2GetStatusTYPE(fmi2Component instance, fmi2StatusKind kind,
                                     fmi2Status* value);
typedef fmi2Status fmi2GetRealStatusTYPE(fmi2Component instance, fmi2StatusKind kind,
                                         fmi2Real* value);
typedef fmi2Status fmi2GetIntegerStatusTYPE(fmi2Component instance, fmi2StatusKind kind,
                                            fmi2Integer* value);
typedef fmi2Status fmi2GetBooleanStatusTYPE(fmi2Component instance, fmi2StatusKind kind,
                                            fmi2Boolean* value);
typedef fmi2Status fmi2GetStringStatusTYPE(fmi2Component instance, fmi2StatusKind kind,
                                           fmi2String* value);

#ifdef __cplusplus
}
#endif

#endif
