#define MODEL_IDENTIFIER kit
#include <stdio.h>

#include "fmiFunctions.h"
#include "kit.h"

#define SELF ((Instance*)c)
#define EACH(statement)                     \
  for (size_t i = 0; i < n; ++i) statement; \
  return fmiOK

static void say(Instance* self, int status, const char* text) {
  ((fmiCallbackLogger)self->logger)(self, "kit", (fmiStatus)status, "log", "%s", text);
}

fmiComponent fmiInstantiateSlave(fmiString name, fmiString guid, fmiString location, fmiString type,
                                 fmiReal timeout, fmiBoolean visible, fmiBoolean interactive,
                                 fmiCallbackFunctions callbacks, fmiBoolean logging) {
  char resources[1024];
  snprintf(resources, sizeof resources, "%s/resources", location);
  Instance* self = kit_new(guid, resources);
  if (self != NULL) self->say = say, self->logger = (void (*)(void))callbacks.logger;
  return self;
}

fmiStatus fmiInitializeSlave(fmiComponent c, fmiReal start, fmiBoolean has_stop, fmiReal stop) {
  if (!kit_allows(SELF, INSTANTIATED, __func__)) return fmiError;
  SELF->s.time = start, SELF->s.stop = stop, SELF->s.mode = STEPPING, SELF->is_unread = true;
  return fmiOK;
}

fmiStatus fmiTerminateSlave(fmiComponent c) {
  return kit_allows(SELF, STEPPING, __func__) ? fmiOK : fmiError;
}
void fmiFreeSlaveInstance(fmiComponent c) { free(c); }

fmiStatus fmiDoStep(fmiComponent c, fmiReal time, fmiReal length, fmiBoolean is_new) {
  return kit_step(SELF, time, length) == STEP_DONE ? fmiOK : fmiError;
}

fmiStatus fmiGetReal(fmiComponent c, const unsigned r[], size_t n, double v[]) {
  SELF->is_unread = false;
  EACH(v[i] = kit_get(SELF, r[i]));
}
fmiStatus fmiGetInteger(fmiComponent c, const unsigned r[], size_t n, int v[]) {
  EACH(v[i] = (int)kit_get(SELF, r[i]));
}
fmiStatus fmiGetBoolean(fmiComponent c, const unsigned r[], size_t n, char v[]) {
  EACH(v[i] = kit_get(SELF, r[i]) != 0);
}
fmiStatus fmiGetString(fmiComponent c, const unsigned r[], size_t n, fmiString v[]) {
  EACH(v[i] = SELF->s.text);
}
fmiStatus fmiSetReal(fmiComponent c, const unsigned r[], size_t n, const double v[]) {
  /* As in the FMUs of some tools, writing before reading loses the initial state. */
  if (SELF->is_unread && SELF->model == LINEAR) SELF->s.v[X] = 0;
  EACH(kit_set(SELF, r[i], v[i]));
}
fmiStatus fmiSetInteger(fmiComponent c, const unsigned r[], size_t n, const int v[]) {
  EACH(kit_set(SELF, r[i], v[i]));
}
fmiStatus fmiSetBoolean(fmiComponent c, const unsigned r[], size_t n, const char v[]) {
  EACH(kit_set(SELF, r[i], v[i]));
}
fmiStatus fmiSetString(fmiComponent c, const unsigned r[], size_t n, const fmiString v[]) {
  EACH(snprintf(SELF->s.text, sizeof SELF->s.text, "%s", v[i]));
}
fmiStatus fmiSetRealInputDerivatives(fmiComponent c, const unsigned r[], size_t n,
                                     const int orders[], const double v[]) {
  EACH(SELF->s.slopes[orders[i] - 1] = v[i]);
}
