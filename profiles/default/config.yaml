# The Snakefile chooses the cores, since a value here would overrule a user's own profile.
# One progress bar. Snakemake's job blocks go to its log, and to the screen with --printshellcmds.
logger: carriersync
# The workflow decides by content what is out of date, and tells Snakemake through file times.
rerun-triggers: [mtime]
# With these two, the same command carries on after kill -9. The workflow has a lock of its own.
rerun-incomplete: true
nolock: true
# Starts the longest notebooks first, without a solver's start-up time.
scheduler: greedy
