#!/bin/sh
# Builds the @DEVICE@ image with UHD 4.8 or later, and the Vivado that your UHD asks for.
#
#   ./build.sh UHD/fpga                    the bitstream, in build/
#   ./build.sh UHD/fpga --generate-only    a check that needs no Vivado
#
# UHD is a checkout of the installed release. Further options go to rfnoc_image_builder. Then:
#
#   @NEXT@
set -eu
fpga=$(cd "${1:?give the fpga folder of a checkout of UHD}" && pwd)
shift
cd "$(dirname "$0")"

# rfnoc_modtool writes a whole new module, of which only the NoC shell is kept.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
rfnoc_modtool -C "$scratch" create shell
rfnoc_modtool -C "$scratch/rfnoc-shell" add metamux -y "$PWD/rfnoc/blocks/metamux.yml"
cp "$(find "$scratch" -name noc_shell_metamux.sv)" rfnoc/fpga/metamux/rfnoc_block_metamux/

# Releases differ in which of these two folders they want.
rfnoc_image_builder -F "$fpga" -I "$PWD" -I "$PWD/rfnoc" -y icores/@CORE@ \
    --build-output-dir "$PWD/build" "$@"
