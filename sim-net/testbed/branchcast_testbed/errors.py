"""The exit statuses, and the failures that end the command with a message."""

EXIT_DONE = 0
EXIT_FAILED = 1
EXIT_USAGE = 2
EXIT_STALLED = 3


class Failure(Exception):
    """The job could not be done."""

    status = EXIT_FAILED


class BadInput(Failure):
    """The command line or a file is wrong."""

    status = EXIT_USAGE
