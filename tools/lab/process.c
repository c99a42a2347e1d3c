// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "cli/cli.h"
#include "netns.h"
#include "process.h"

#define POLL_PAUSE_NS 5000000
#define TAIL_BYTES 1024
#define EXIT_NOT_RUNNABLE 126
#define EXIT_NOT_FOUND 127

static volatile sig_atomic_t deferred_signal;

static void defer_signal(int signal)
{
	deferred_signal = signal;
}

void interrupts_defer(void)
{
	/* Without SA_RESTART, so that a wait ends. */
	const struct sigaction action = { .sa_handler = defer_signal };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	/* Respect nohup. */
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	/* If our parent ignored this, no child's status would reach us. */
	signal(SIGCHLD, SIG_DFL);
}

bool interrupted(void)
{
	return deferred_signal;
}

void interrupts_deliver(void)
{
	if (!deferred_signal)
		return;
	signal(deferred_signal, SIG_DFL);
	raise(deferred_signal);
}

uint64_t clock_ms(void)
{
	return tpp_now_ns() / NS_PER_MS;
}

void poll_pause(void)
{
	nanosleep(&(struct timespec){ .tv_nsec = POLL_PAUSE_NS }, NULL);
}

void path_extend(void)
{
	const char *old = getenv("PATH");
	static bool is_done;
	char *self, *path;

	if (is_done)
		return;
	is_done = true;
	self = realpath("/proc/self/exe", NULL);
	path = cli_format("%s%s%s:/usr/sbin:/sbin", self ? dirname(self) : "",
			  self ? ":" : "", old && *old ? old : "/usr/bin:/bin");
	setenv("PATH", path, 1);
	free(path);
	free(self);
}

bool path_has(const char *program)
{
	char *rest = strdupa(getenv("PATH") ?: "");
	bool found = false;

	while (rest && !found) {
		char *file = cli_format("%s/%s", strsep(&rest, ":"), program);

		found = !access(file, X_OK);
		free(file);
	}
	return found;
}

int process_exec(const char *const *argv)
{
	int status;

	execvp(argv[0], (char *const *)argv);
	status = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_NOT_RUNNABLE;
	cli_warn("cannot run '%s': %m", argv[0]);
	return status;
}

struct child {
	const char *const *argv;
	int input, output;
	bool outlives_us;
	bool may_fail; /* without a message */
	/* In place of a program. */
	int (*fn)(void *arg);
	void *arg;
};

static pid_t spawn(const struct lab *lab, const struct node *node,
		   const struct child *child)
{
	pid_t parent = getpid(), pid = fork();

	if (pid < 0)
		cli_warn("cannot start %s: %m", child->argv[0]);
	if (pid)
		return pid;

	/* Until it is in the node, `tpp lab down` would not find it. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (getppid() != parent)
		_exit(EXIT_FAILURE);
	setsid();
	dup2(child->input, STDIN_FILENO);
	dup2(child->output, STDOUT_FILENO);
	dup2(child->output, STDERR_FILENO);
	closefrom(STDERR_FILENO + 1);
	if (node && netns_enter(lab, node))
		_exit(EXIT_FAILURE);
	if (child->outlives_us)
		prctl(PR_SET_PDEATHSIG, 0);
	if (!child->fn)
		_exit(process_exec(child->argv));
	signal(SIGINT, SIG_DFL);
	signal(SIGTERM, SIG_DFL);
	_exit(deferred_signal || chdir("/") ? EXIT_FAILURE :
					      child->fn(child->arg));
}

static const char *read_tail(int fd)
{
	static char text[TAIL_BYTES + 1];
	off_t end = lseek(fd, 0, SEEK_END);
	ssize_t len = pread(fd, text, TAIL_BYTES,
			    end > TAIL_BYTES ? end - TAIL_BYTES : 0);

	while (len > 0 && text[len - 1] == '\n')
		len--;
	text[len > 0 ? len : 0] = '\0';
	return text;
}

const char *file_tail(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	const char *text = read_tail(fd);

	close(fd);
	return text;
}

static int finish(pid_t pid, const struct node *node, const struct child *child)
{
	int result = -1;

	do {
		if (interrupted())
			kill(pid, SIGKILL);
	} while (waitpid(pid, &result, 0) < 0 && errno == EINTR);
	if (interrupted())
		return EXIT_FAILURE;
	if (!result || child->may_fail)
		return result ? EXIT_FAILURE : 0;

	return cli_fail("%s failed%s%s:\n%s", child->argv[0],
			node ? " on " : "", node ? node->name : "",
			read_tail(child->output));
}

static char *read_whole(int fd)
{
	off_t len = lseek(fd, 0, SEEK_END);
	char *text = cli_alloc(len + 2, 1);

	if (pread(fd, text, len, 0) != len)
		*text = '\0';
	return text;
}

static int run(const struct lab *lab, const struct node *node,
	       const char *const *argv, const char *input, size_t len,
	       char **output)
{
	/* Files rather than pipes, so that neither side waits for the other. */
	const struct child child = {
		.argv = argv,
		.input = memfd_create("input", MFD_CLOEXEC),
		.output = memfd_create("output", MFD_CLOEXEC),
	};
	int status;

	if (child.input < 0 || child.output < 0 ||
	    pwrite(child.input, input, len, 0) != (ssize_t)len) {
		status = cli_fail("cannot prepare input for %s: %m", argv[0]);
	} else {
		pid_t pid = spawn(lab, node, &child);

		status = pid < 0 ? EXIT_FAILURE : finish(pid, node, &child);
	}
	if (!status && output)
		*output = read_whole(child.output);
	close(child.input);
	close(child.output);
	return status;
}

int process_run(const struct lab *lab, const struct node *node,
		const char *const *argv)
{
	return run(lab, node, argv, "", 0, NULL);
}

int process_read(const char *const *argv, char **output)
{
	return run(NULL, NULL, argv, "", 0, output);
}

int process_read_on(const struct lab *lab, const struct node *node,
		    const char *const *argv, char **output)
{
	return run(lab, node, argv, "", 0, output);
}

static pid_t start(const struct lab *lab, const struct node *node,
		   struct child child, const char *log)
{
	pid_t pid = -1;

	child.input = open("/dev/null", O_RDONLY | O_CLOEXEC);
	child.output =
		open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
	if (child.input < 0 || child.output < 0)
		cli_warn("cannot create %s: %m", log);
	else
		pid = spawn(lab, node, &child);
	close(child.input);
	close(child.output);
	return pid;
}

pid_t process_start(const struct lab *lab, const struct node *node,
		    const char *const *argv, const char *log)
{
	return start(lab, node,
		     (struct child){ .argv = argv, .outlives_us = true }, log);
}

pid_t process_fork(const struct lab *lab, const struct node *node,
		   int (*fn)(void *arg), void *arg, const char *log)
{
	return start(lab, node,
		     (struct child){ .argv = ARGV("a process"),
				     .outlives_us = true,
				     .fn = fn,
				     .arg = arg },
		     log);
}

bool process_succeeds(const struct lab *lab, const struct node *node,
		      const char *const *argv)
{
	const struct child child = { .argv = argv, .may_fail = true };
	pid_t pid = start(lab, node, child, "/dev/null");

	return pid > 0 && !finish(pid, node, &child);
}

void batch_add(struct batch *batch, const char *format, ...)
{
	va_list args;

	if (!batch->stream)
		batch->stream = cli_check_alloc(
			open_memstream(&batch->text, &batch->len));
	va_start(args, format);
	vfprintf(batch->stream, format, args);
	va_end(args);
}

int batch_run(struct batch *batch, const struct lab *lab,
	      const struct node *node, const char *const *argv)
{
	int status;

	if (!batch->stream)
		return 0;
	if (fclose(batch->stream))
		status = cli_fail("cannot prepare input for %s: %m", argv[0]);
	else
		status = run(lab, node, argv, batch->text, batch->len, NULL);
	free(batch->text);
	*batch = (struct batch){ 0 };
	return status;
}
