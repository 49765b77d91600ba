AC_PREREQ([2.69])
AC_INIT([mod_xquery], [0.2.0])
AC_CONFIG_SRCDIR([mod_xquery.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])
AM_INIT_AUTOMAKE([foreign serial-tests subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
LT_INIT([disable-static pic-only])

m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config's macros are missing: install pkg-config])])
PKG_PROG_PKG_CONFIG

AC_ARG_WITH([apxs], [AS_HELP_STRING([--with-apxs=PATH], [httpd's apxs @<:@found in PATH@:>@])], [APXS=$withval])
AC_PATH_PROGS([APXS], [apxs apxs2], [], [$PATH:/usr/sbin])
AS_IF([test ! -x "$APXS"], [AC_MSG_ERROR([apxs was not found: install apache2-dev, or give --with-apxs])])
AC_SUBST([HTTPD_CFLAGS], ["-isystem $($APXS -q INCLUDEDIR)"])

dnl The module and its header go among httpd's own, unless that would leave a prefix that was asked for.
moduledir=$($APXS -q LIBEXECDIR)
httpdincludedir=$($APXS -q INCLUDEDIR)
AS_IF([test "$prefix" != NONE],
      [AS_CASE([$moduledir], ["${prefix%/}"/*], [], [moduledir='${libdir}/apache2/modules'])
       AS_CASE([$httpdincludedir], ["${prefix%/}"/*], [], [httpdincludedir='${includedir}'])])
AC_SUBST([moduledir])
AC_SUBST([httpdincludedir])

dnl XQ_REQUIRE(PREFIX, PKG-CONFIG MODULE, DEBIAN PACKAGE)
AC_DEFUN([XQ_REQUIRE], [PKG_CHECK_MODULES([$1], [$2], [], [AC_MSG_ERROR([$2 was not found: install $3])])])
XQ_REQUIRE([APR], [apr-1 >= 1.7], [libapr1-dev])
XQ_REQUIRE([APRUTIL], [apr-util-1], [libaprutil1-dev])
XQ_REQUIRE([LIBPQ], [libpq >= 14], [libpq-dev])
XQ_REQUIRE([JANSSON], [jansson >= 2.11], [libjansson-dev])
XQ_REQUIRE([YAML], [yaml-0.1], [libyaml-dev])
XQ_REQUIRE([CURL], [libcurl >= 7.85], [libcurl4-openssl-dev])
XQ_REQUIRE([UTF8PROC], [libutf8proc], [libutf8proc-dev])
dnl Debian's xlsxwriter.pc has the version of the library's interface, and not of its release.
XQ_REQUIRE([XLSXWRITER], [xlsxwriter], [libxlsxwriter-dev])

dnl CodeMirror is read only when the console is served, so it may also be installed later.
AC_ARG_WITH([codemirror], [AS_HELP_STRING([--with-codemirror=DIR], [the folder of CodeMirror 5, for the console])],
            [codemirror=$withval],
            [for codemirror in /usr/local/share/javascript/codemirror /usr/share/javascript/codemirror; do
               test -f "$codemirror/lib/codemirror.js" && break
             done])
AS_CASE([$codemirror], [/*], [], [AC_MSG_ERROR([--with-codemirror takes an absolute path])])
AC_MSG_CHECKING([for CodeMirror])
AC_MSG_RESULT([$codemirror])
AS_IF([test ! -f "$codemirror/lib/codemirror.js"],
      [AC_MSG_WARN([the console will not work until CodeMirror 5 is there: install libjs-codemirror])])
AC_DEFINE_UNQUOTED([XQ_CODEMIRROR_DIR], ["$codemirror"])

PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes],
                  [have_cmocka=no; AC_MSG_NOTICE([make check has no unit tests without libcmocka-dev])])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat the compiler's warnings as errors])])
WARNINGS="-Wall -Wextra -Wshadow -Wmissing-prototypes"
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT

dnl The server may be on another machine, so its version is checked when the module connects.
AC_MSG_NOTICE([mod_xquery serves PostgreSQL 13 to 18, whatever the version of libpq])
