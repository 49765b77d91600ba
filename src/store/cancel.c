/*
 * Asking the server to stop a query. PQcancel blocks with no limit on a server that has hung, so it runs on a
 * thread of its own, which may outlive the request and so uses no pool.
 */
#include "store/internal.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct {
    PGcancel *request;
    int report; /* a socket, which gets one byte on success and is then closed */
} errand;

static void finish(errand *task)
{
    PQfreeCancel(task->request);
    close(task->report);
    free(task);
}

static void *deliver(void *data)
{
    errand *task = data;
    char complaint[256];

    if (PQcancel(task->request, complaint, sizeof complaint)) {
        send(task->report, "", 1, MSG_NOSIGNAL);
    }
    finish(task);
    return NULL;
}

/* The thread takes no signals, which prefork expects on its one thread. */
static bool start_thread(errand *task)
{
    sigset_t all;
    sigset_t before;
    pthread_t thread;
    bool started;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    started = pthread_create(&thread, NULL, deliver, task) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (started) {
        pthread_detach(thread);
    }
    return started;
}

bool xq_send_cancel(PGconn *connection, int milliseconds)
{
    errand *task = malloc(sizeof *task);
    int ends[2];
    char byte;
    bool delivered;

    if (!task || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) {
        free(task);
        return false;
    }
    *task = (errand){PQgetCancel(connection), ends[1]};
    if (!task->request || !start_thread(task)) {
        finish(task);
    }
    delivered = poll(&(struct pollfd){.fd = ends[0], .events = POLLIN}, 1, milliseconds) > 0
                && read(ends[0], &byte, 1) == 1;
    close(ends[0]);
    return delivered;
}
