ACLOCAL_AMFLAGS = -I build-aux/m4

# The core is compiled without httpd's and libpq's headers, so that it cannot come to need them.
AM_CPPFLAGS = -I$(srcdir)/src -D_GNU_SOURCE $(APR_CFLAGS) $(JANSSON_CFLAGS) $(YAML_CFLAGS) $(UTF8PROC_CFLAGS)
AM_CFLAGS = -std=c11 $(WARNINGS) -fvisibility=hidden

noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(JANSSON_LIBS) $(YAML_LIBS) $(UTF8PROC_LIBS) -lm

module_LTLIBRARIES = mod_xquery.la
mod_xquery_la_SOURCES = mod_xquery.c
mod_xquery_la_CPPFLAGS = $(AM_CPPFLAGS) $(HTTPD_CFLAGS) $(APRUTIL_CFLAGS) $(LIBPQ_CFLAGS)
mod_xquery_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^xquery_module$$'
mod_xquery_la_LIBADD = libcore.la $(LIBPQ_LIBS)

EXTRA_DIST = LICENSE conf/examples

include src/base/sources.am
include src/catalog/sources.am
include src/syntax/sources.am
include src/query/sources.am
include src/sql/sources.am
include src/store/sources.am
include src/engine/sources.am
include src/render/sources.am
include src/lang/port/sources.am
include src/lang/rest/sources.am
include src/lang/mql/sources.am
include src/lang/emql/sources.am
include src/http/sources.am

if HAVE_CMOCKA
include t/unit/sources.am
include t/fuzz/sources.am
endif

# scripts/lint compiles each file with these.
.PHONY: print-lint-flags
print-lint-flags:
	@echo $(mod_xquery_la_CPPFLAGS) $(AM_CFLAGS) $(CMOCKA_CFLAGS)
