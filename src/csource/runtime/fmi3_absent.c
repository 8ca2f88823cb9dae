/* The functions that FMI 3.0 asks for, and that the model description does not offer. */

static fmi3Status not_offered(const Instance* instance, const char* function) {
  return (fmi3Status)refuse(instance, function, "this FMU does not offer it");
}

static fmi3Status no_such_type(const Instance* instance, const char* function, size_t count) {
  return count == 0 ? fmi3OK : (fmi3Status)refuse(instance, function, "no variable has this type");
}

fmi3Instance fmi3InstantiateScheduledExecution(
    fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean is_visible,
    fmi3Boolean is_logging, fmi3InstanceEnvironment environment, fmi3LogMessageCallback logger,
    fmi3ClockUpdateCallback update, fmi3LockPreemptionCallback lock,
    fmi3UnlockPreemptionCallback unlock) {
  (void)name, (void)token, (void)resources, (void)is_visible, (void)is_logging;
  (void)update, (void)lock, (void)unlock;
  if (logger != NULL)
    logger(environment, fmi3Error, "logStatusError", "this FMU does not offer Scheduled Execution");
  return NULL;
}

#define ABSENT_ACCESS(function, Type)                                                             \
  fmi3Status function(fmi3Instance instance, const fmi3ValueReference references[], size_t count, \
                      Type values[], size_t value_count) {                                        \
    (void)references, (void)values, (void)value_count;                                            \
    return no_such_type(instance, __func__, count);                                               \
  }

ABSENT_ACCESS(fmi3GetFloat32, fmi3Float32)
ABSENT_ACCESS(fmi3SetFloat32, const fmi3Float32)
ABSENT_ACCESS(fmi3GetInt8, fmi3Int8)
ABSENT_ACCESS(fmi3SetInt8, const fmi3Int8)
ABSENT_ACCESS(fmi3GetUInt8, fmi3UInt8)
ABSENT_ACCESS(fmi3SetUInt8, const fmi3UInt8)
ABSENT_ACCESS(fmi3GetInt16, fmi3Int16)
ABSENT_ACCESS(fmi3SetInt16, const fmi3Int16)
ABSENT_ACCESS(fmi3GetUInt16, fmi3UInt16)
ABSENT_ACCESS(fmi3SetUInt16, const fmi3UInt16)
ABSENT_ACCESS(fmi3GetUInt32, fmi3UInt32)
ABSENT_ACCESS(fmi3SetUInt32, const fmi3UInt32)
ABSENT_ACCESS(fmi3GetInt64, fmi3Int64)
ABSENT_ACCESS(fmi3SetInt64, const fmi3Int64)
ABSENT_ACCESS(fmi3GetUInt64, fmi3UInt64)
ABSENT_ACCESS(fmi3SetUInt64, const fmi3UInt64)

fmi3Status fmi3GetBinary(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                         size_t sizes[], fmi3Binary values[], size_t value_count) {
  (void)references, (void)sizes, (void)values, (void)value_count;
  return no_such_type(instance, __func__, count);
}

fmi3Status fmi3SetBinary(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                         const size_t sizes[], const fmi3Binary values[], size_t value_count) {
  (void)references, (void)sizes, (void)values, (void)value_count;
  return no_such_type(instance, __func__, count);
}

fmi3Status fmi3GetClock(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        fmi3Clock values[]) {
  (void)references, (void)values;
  return no_such_type(instance, __func__, count);
}

fmi3Status fmi3SetClock(fmi3Instance instance, const fmi3ValueReference references[], size_t count,
                        const fmi3Clock values[]) {
  (void)references, (void)values;
  return no_such_type(instance, __func__, count);
}

fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance instance, fmi3ValueReference reference,
                                               size_t* count) {
  (void)reference, (void)count;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetVariableDependencies(fmi3Instance instance, fmi3ValueReference dependent,
                                       size_t elements[], fmi3ValueReference knowns[],
                                       size_t known_elements[], fmi3DependencyKind kinds[],
                                       size_t count) {
  (void)dependent, (void)elements, (void)knowns, (void)known_elements, (void)kinds, (void)count;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetDirectionalDerivative(fmi3Instance instance, const fmi3ValueReference unknowns[],
                                        size_t unknown_count, const fmi3ValueReference knowns[],
                                        size_t known_count, const fmi3Float64 seed[],
                                        size_t seed_count, fmi3Float64 result[],
                                        size_t result_count) {
  (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seed,
      (void)seed_count, (void)result, (void)result_count;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetAdjointDerivative(fmi3Instance instance, const fmi3ValueReference unknowns[],
                                    size_t unknown_count, const fmi3ValueReference knowns[],
                                    size_t known_count, const fmi3Float64 seed[], size_t seed_count,
                                    fmi3Float64 result[], size_t result_count) {
  (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seed,
      (void)seed_count, (void)result, (void)result_count;
  return not_offered(instance, __func__);
}

fmi3Status fmi3EnterConfigurationMode(fmi3Instance instance) {
  return not_offered(instance, __func__);
}

fmi3Status fmi3ExitConfigurationMode(fmi3Instance instance) {
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetIntervalDecimal(fmi3Instance instance, const fmi3ValueReference references[],
                                  size_t count, fmi3Float64 intervals[],
                                  fmi3IntervalQualifier qualifiers[]) {
  (void)references, (void)count, (void)intervals, (void)qualifiers;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetIntervalFraction(fmi3Instance instance, const fmi3ValueReference references[],
                                   size_t count, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
                                   fmi3IntervalQualifier qualifiers[]) {
  (void)references, (void)count, (void)counters, (void)resolutions, (void)qualifiers;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetShiftDecimal(fmi3Instance instance, const fmi3ValueReference references[],
                               size_t count, fmi3Float64 shifts[]) {
  (void)references, (void)count, (void)shifts;
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetShiftFraction(fmi3Instance instance, const fmi3ValueReference references[],
                                size_t count, fmi3UInt64 counters[], fmi3UInt64 resolutions[]) {
  (void)references, (void)count, (void)counters, (void)resolutions;
  return not_offered(instance, __func__);
}

fmi3Status fmi3SetIntervalDecimal(fmi3Instance instance, const fmi3ValueReference references[],
                                  size_t count, const fmi3Float64 intervals[]) {
  (void)references, (void)count, (void)intervals;
  return not_offered(instance, __func__);
}

fmi3Status fmi3SetIntervalFraction(fmi3Instance instance, const fmi3ValueReference references[],
                                   size_t count, const fmi3UInt64 counters[],
                                   const fmi3UInt64 resolutions[]) {
  (void)references, (void)count, (void)counters, (void)resolutions;
  return not_offered(instance, __func__);
}

fmi3Status fmi3SetShiftDecimal(fmi3Instance instance, const fmi3ValueReference references[],
                               size_t count, const fmi3Float64 shifts[]) {
  (void)references, (void)count, (void)shifts;
  return not_offered(instance, __func__);
}

fmi3Status fmi3SetShiftFraction(fmi3Instance instance, const fmi3ValueReference references[],
                                size_t count, const fmi3UInt64 counters[],
                                const fmi3UInt64 resolutions[]) {
  (void)references, (void)count, (void)counters, (void)resolutions;
  return not_offered(instance, __func__);
}

fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance instance) {
  return not_offered(instance, __func__);
}

fmi3Status fmi3GetOutputDerivatives(fmi3Instance instance, const fmi3ValueReference references[],
                                    size_t count, const fmi3Int32 orders[], fmi3Float64 values[],
                                    size_t value_count) {
  (void)references, (void)count, (void)orders, (void)values, (void)value_count;
  return not_offered(instance, __func__);
}

fmi3Status fmi3ActivateModelPartition(fmi3Instance instance, fmi3ValueReference clock_reference,
                                      fmi3Float64 time) {
  (void)clock_reference, (void)time;
  return not_offered(instance, __func__);
}
