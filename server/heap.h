#ifndef LA_SERVER_HEAP_H
#define LA_SERVER_HEAP_H

/* With many links each table starts on cold memory, and address translation is much of its cost.
 * So links live in one heap of huge pages, where the C library and the kernel allow that. */

/* For the whole process, before it starts threads. Workers allocate nothing per report, so they
 * lose nothing by sharing one arena. */
void la_heap_prepare(void);

/* Where the heap ends now. */
char *la_heap_end(void);

/* Asks for huge pages from `start` to the end of the heap. Call it before filling new memory. */
void la_heap_advise(char *start);

#endif
