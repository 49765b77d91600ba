/* The stable number of a log message, as APLOGNO gives httpd's. docs/operations.md lists them; never reuse
 * one. */
#ifndef XQ_BASE_LOG_H
#define XQ_BASE_LOG_H

#define XQ_LOGNO(number) "XQ" #number ": "

#endif
