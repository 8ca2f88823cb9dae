typedef enum {
  Template_ok,
  Template_terminated, /* The model has ended its run. Its values can still be read. */
  Template_failed      /* `message` says why. Only a reset or a checkpoint revives the model. */
} Template_Status;

/* Gives all parameters and inputs their defaults, and clears `report`. Call it first. */
void Template_reset(Template_Model* model);

/* Solves the initial equations for the parameters and inputs as they are now, at `time`.
   `step` is the length of each later step. Both are in seconds. */
Template_Status Template_start(Template_Model* model, double time, double step);

/* Advances by one step with the inputs held, through all events up to and at its end. */
Template_Status Template_step(Template_Model* model);

/* Runs the model's `terminal()` clauses, and destroys its external objects. */
Template_Status Template_finish(Template_Model* model);

double Template_time(const Template_Model* model);

/* Sets an input, or before the start a parameter or a fixed start value. Booleans are 0 and 1.
   Returns false, with a `message`, for any other variable. */
bool Template_set(Template_Model* model, Template_Variable variable, double value);
bool Template_set_text(Template_Model* model, Template_Variable variable, const char* text);

/* The value at the present time for the present inputs; on failure NaN or null, with a `message`.
   A text is valid until the next call. */
double Template_get(Template_Model* model, Template_Variable variable);
const char* Template_get_text(Template_Model* model, Template_Variable variable);

/* The variable of this Modelica name, or Template_variable_count. */
Template_Variable Template_find(const char* name);
