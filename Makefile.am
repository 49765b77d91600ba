ACLOCAL_AMFLAGS = -I build-aux/m4

# The core is compiled without httpd's and libpq's headers, so that it cannot come to need them.
AM_CPPFLAGS = -I$(srcdir)/src -D_GNU_SOURCE $(APR_CFLAGS) $(JANSSON_CFLAGS) $(YAML_CFLAGS) $(UTF8PROC_CFLAGS) \
    $(XLSXWRITER_CFLAGS)
AM_CFLAGS = -std=c11 $(WARNINGS) -fvisibility=hidden

noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(JANSSON_LIBS) $(YAML_LIBS) $(UTF8PROC_LIBS) $(XLSXWRITER_LIBS) -lm

module_LTLIBRARIES = mod_xquery.la
mod_xquery_la_SOURCES = mod_xquery.c
mod_xquery_la_CPPFLAGS = $(AM_CPPFLAGS) $(HTTPD_CFLAGS) $(APRUTIL_CFLAGS) $(LIBPQ_CFLAGS)
mod_xquery_la_LDFLAGS = -module -avoid-version -export-symbols-regex '^xquery_module$$'
mod_xquery_la_LIBADD = libcore.la $(LIBPQ_LIBS)

EXTRA_DIST = README.md CHANGELOG.md CONTRIBUTING.md SECURITY.md LICENSE conf debian docs scripts t
EXTRA_DIST += .clang-format .clang-tidy .flake8 .prettierrc eslint.config.mjs pytest.ini

include src/base/sources.am
include src/catalog/sources.am
include src/syntax/sources.am
include src/query/sources.am
include src/sql/sources.am
include src/store/sources.am
include src/engine/sources.am
include src/render/sources.am
include src/write/sources.am
EXTRA_DIST += src/lang/README.md
include src/lang/port/sources.am
include src/lang/entity/sources.am
include src/lang/tql/sources.am
include src/lang/edm/sources.am
include src/lang/odata/sources.am
include src/lang/service/sources.am
include src/lang/rest/sources.am
include src/lang/mql/sources.am
include src/lang/comprehension/sources.am
include src/lang/emql/sources.am
include src/console/sources.am
include src/http/sources.am

if HAVE_CMOCKA
include t/unit/sources.am
include t/fuzz/sources.am
endif

# The manual keeps its layout when installed, so that its links work.
manual = README.md CHANGELOG.md CONTRIBUTING.md SECURITY.md docs/*.* conf/xquery.conf conf/examples/*.* conf/demo/registry.sql \
    conf/demo/adapters/*.*
manual_files = `cd $(srcdir) && echo $(manual)`

install-data-local:
	for file in $(manual_files); do \
	    $(MKDIR_P) "$(DESTDIR)$(docdir)/$$(dirname $$file)" && \
	    $(INSTALL_DATA) $(srcdir)/$$file "$(DESTDIR)$(docdir)/$$file" || exit; \
	done

# httpd has no use for libtool's archive, but without it libtool cannot uninstall the module.
install-data-hook:
	rm -f "$(DESTDIR)$(moduledir)/mod_xquery.la"

uninstall-local:
	rm -f "$(DESTDIR)$(moduledir)/mod_xquery.so"
	for file in $(manual_files); do rm -f "$(DESTDIR)$(docdir)/$$file"; done

# Whole folders are distributed, without what building and testing leave in them.
dist-hook:
	cd "$(distdir)" && chmod -R u+w . && find conf t \( -name node_modules -o -name __pycache__ -o -name .deps \
	    -o -name .libs -o -name .dirstamp -o -name '*.o' -o -name '*.l[ao]' -o -name '*_test' \) -prune -exec rm -rf {} +

# scripts/lint compiles each file with these.
.PHONY: print-lint-flags
print-lint-flags:
	@echo -DPACKAGE_VERSION=\"$(VERSION)\" -DXQ_CODEMIRROR_DIR=\"/\" \
	    $(mod_xquery_la_CPPFLAGS) $(AM_CFLAGS) $(CMOCKA_CFLAGS)
