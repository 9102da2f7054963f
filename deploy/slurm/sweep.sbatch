#!/bin/bash
# Runs one shard of a sweep in each task of a job array. The arguments are linkadapt sweep's:
#
#   sbatch --array=1-16 deploy/slurm/sweep.sbatch deploy/studies/delay.json --out results
#
# The folder must be one that every node can write. The task that ends last draws the plots, and
# `linkadapt sweep --merge results` checks that no shard is missing. After a time limit or a lost
# node, submit the same line again: finished runs are kept.
#
# LINKADAPT names the program; by default it is build/linkadapt, or else the one on the PATH.
#
#SBATCH --job-name=linkadapt
#SBATCH --array=1-8
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --output=linkadapt-%A-%a.log
set -euo pipefail

if [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "submit this script with sbatch, as a job array" >&2
    exit 2
fi
program=${LINKADAPT:-linkadapt}
if [[ -z ${LINKADAPT:-} && -x build/linkadapt ]]; then
    program=build/linkadapt
fi
shard=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / ${SLURM_ARRAY_TASK_STEP:-1} + 1))

exec "$program" sweep "$@" --shard "$shard/$SLURM_ARRAY_TASK_COUNT" --jobs "${SLURM_CPUS_PER_TASK:-1}"
