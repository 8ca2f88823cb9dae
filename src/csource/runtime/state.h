typedef union {
  double real;
  int64_t integer; /* Also a Boolean, and the number of a text. */
  void* object;
} Template_Cell;

/* The past of one guard. Two crossings make a cycle. */
typedef struct {
  unsigned count;
  bool is_crossing;
  bool awaits_rebound;
  double last;
  double cycle_start;
  double period;
  double decline; /* Of the period, since it was longest. */
  double height;  /* The greatest in this cycle. */
  double peak;
  double limit;
} Template_Crossings;

/* Everything that a running model remembers. Nothing points into it, so a copy is a checkpoint. */
typedef struct {
  /* Receives warnings, and what the model prints. May be null. */
  void (*report)(void* context, bool is_warning, const char* text);
  void* context;
  /* Why the last call failed. */
  char message[400];

  /* The rest is private. */
  const char* const* resource_paths;
  int phase;
  unsigned fresh;
  int microsteps;
  int depth;
  bool has_objects;
  bool has_reacted;
  bool has_new_inputs;
  bool has_overrun;
  bool has_terminated;
  bool have_states_jumped;
  bool is_text_full;
  bool warned[Template_message_count + 1];
  Template_Cell cells[Template_cell_count];
  double numbers[Template_number_count + 1];
  int indices[Template_index_count + 1];
  Template_Crossings crossings[Template_watched_guard_count + 1];
  int text_used;
  char text[Template_text_room + 1];
} Template_Model;
