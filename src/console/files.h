/* The console's own files, which src/console/embed compiles into the module. */
#ifndef XQ_CONSOLE_FILES_H
#define XQ_CONSOLE_FILES_H

typedef struct {
    const char *name; /* below the console's location */
    const char *text;
} xq_console_file;

/* The last has no name. */
extern const xq_console_file xq_console_files[];

#endif
