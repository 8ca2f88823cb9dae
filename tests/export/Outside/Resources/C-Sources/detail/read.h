double read_number(const char* path);
