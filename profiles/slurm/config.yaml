# snakemake figures --workflow-profile profiles/slurm --config effort=100 shards=20
# docs/cluster.md says what to change here. Memory and run time come from the Snakefile's rules.
executor: slurm
jobs: 200
# default-resources:
#   slurm_account: your-account
#   slurm_partition: your-partition

# squeue works on clusters that keep no accounts. Where sacct works, it is lighter on the scheduler.
slurm-status-command: squeue
# A second attempt books twice the memory and time, and carries on from the finished points.
retries: 1
latency-wait: 60

# As in profiles/default, which this profile replaces.
logger: carriersync
rerun-triggers: [mtime]
rerun-incomplete: true
nolock: true
scheduler: greedy
