/* What the files of the C suite share. */
#ifndef HWC_CHECK_H
#define HWC_CHECK_H

#define CHECK(condition) count_check(condition, __FILE__, __LINE__, #condition)

void count_check(int holds, const char *file, int line, const char *condition);
double uniform(void);
void test_kernels(void);

#endif
