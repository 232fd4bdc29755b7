# These take minutes, so they run only when their folder is named, as CI does.
collect_ignore = ["cluster"]
