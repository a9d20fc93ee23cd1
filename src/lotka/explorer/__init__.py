"""The page behind `lotka explore`.

The server (`server`, `guard`, `routes`, `pool`) computes nothing. It hands the bytes of each
request to a worker process (`worker`, `jobs`), where one of the `views` calls the library and
describes a figure, some tables and a command. The scripts in `static` draw that description.
"""
