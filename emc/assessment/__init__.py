"""The verdict: one pure function of traces and set-up."""
