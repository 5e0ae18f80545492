/* What FatFs needs of a C library. ram_disk.c has them. */
#include <stddef.h>
void *memcpy(void *to, const void *from, size_t size);
void *memset(void *memory, int value, size_t size);
int memcmp(const void *a, const void *b, size_t size);
char *strchr(const char *text, int letter);
