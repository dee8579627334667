#!/bin/sh
# Runs in the evaluation's folder, where beam.inp is already filled in. $2 names the results file.
set -e
ccx -i beam
awk '/displacements/ { table = "u" }
     /total volume/  { table = "volume" }
     table == "u" && $1 == 13     { deflection = $3 }
     table == "volume" && NF == 1 { mass = 7.85e-6 * $1 }
     END { if (mass == "" || deflection == "") print "fail"
           else printf "%.7g objective\n%s deflection\n", mass, deflection }' beam.dat >"$2"
