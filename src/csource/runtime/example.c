/* Runs the model, and prints as CSV the variables that are named on the command line. */
#include <stdio.h>

#include "../Template.h"

static Template_Model model;

static void report(void* context, bool is_warning, const char* text) {
  (void)context;
  fprintf(stderr, "%s%s\n", is_warning ? "warning: " : "", text);
}

static void print_header(int count, char** names) {
  fputs("time", stdout);
  for (int i = 0; i < count; ++i) {
    fputs(",\"", stdout);
    for (const char* letter = names[i]; *letter != '\0'; ++letter) {
      if (*letter == '"') putchar('"');
      putchar(*letter);
    }
    putchar('"');
  }
  putchar('\n');
}

static void print_row(int count, char** names) {
  printf("%.17g", Template_time(&model));
  for (int i = 0; i < count; ++i) printf(",%.17g", Template_get(&model, Template_find(names[i])));
  putchar('\n');
}

int main(int count, char** arguments) {
  for (int i = 1; i < count; ++i) {
    if (Template_find(arguments[i]) != Template_variable_count) continue;
    fprintf(stderr, "there is no variable %s\n", arguments[i]);
    return 2;
  }
  Template_reset(&model);
  model.report = report;
  Template_Status status = Template_start(&model, Template_start_time, Template_step_length);
  print_header(count - 1, arguments + 1);
  while (status != Template_failed) {
    print_row(count - 1, arguments + 1);
    const bool is_over = status == Template_terminated ||
                         Template_time(&model) > Template_stop_time - Template_step_length / 2;
    status = is_over ? Template_finish(&model) : Template_step(&model);
    if (is_over && status != Template_failed) return 0;
  }
  fprintf(stderr, "error at %g s: %s\n", Template_time(&model), model.message);
  return 1;
}
