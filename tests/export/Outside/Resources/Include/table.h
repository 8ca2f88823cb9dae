void* table_open(const char* path);
void table_close(void* table);
double table_slope(void* table, double x);
