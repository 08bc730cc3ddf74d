#!/bin/sh
# Plain MD of the same system, to compare with: 8 ns, with the torsion every 0.02 ps in FOLDER/torsion.xvg.
#
#     examples/butane/plain_md.sh FOLDER
set -eu
inputs=$(realpath "$(dirname "$0")")
mkdir -p "$1"
cd "$1"
printf '[ System ]\n%s\n[ carbons ]\n1 2 3 4\n' "$(seq "$(sed -n 2p "$inputs/conf.gro")")" >index.ndx
printf '%s\n' 'nsteps = 4000000' 'ld-seed = 1' 'nstxout-compressed = 10' 'compressed-x-grps = carbons' \
  'compressed-x-precision = 10000' | cat "$inputs/md.mdp" - >plain.mdp
gmx grompp -f plain.mdp -c "$inputs/conf.gro" -p "$inputs/topol.top" -n index.ndx -o plain.tpr
gmx mdrun -deffnm plain -nt 1 -cpi
echo carbons | gmx angle -f plain.xtc -n index.ndx -type dihedral -ov torsion.xvg
