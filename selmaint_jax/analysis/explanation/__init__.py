"""The figures behind `explain` and the reports: what each action gains, and what limits reliability."""
