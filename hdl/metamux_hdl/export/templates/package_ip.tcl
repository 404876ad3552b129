# Packages @module as IP for Vivado's catalog. From metamux @version. Generated; do not edit.
#
#   vivado -mode batch -source @{module}_ip.tcl [-tclargs FOLDER [PART]]
#
# FOLDER, by default @{module}_ip beside this file, must be new. Add it to your project's IP
# repositories. PART is any part that your Vivado has; the IP is not tied to it.

set here [file dirname [file normalize [info script]]]
set words [expr {[info exists argv] ? $argv : {}}]
set folder [file normalize [expr {[llength $words] > 0 ? [lindex $words 0] : "$here/@{module}_ip"}]]
set part [expr {[llength $words] > 1 ? [lindex $words 1] : [lindex [get_parts] 0]}]
if {[llength [glob -nocomplain -directory $folder *]]} {
    error "$folder already exists: delete it, or name another folder"
}

file mkdir $folder/src
file copy $here/@module.v $folder/src
create_project @module $folder/project -part $part
add_files -norecurse [list $folder/src/@module.v]
set_property top @module [current_fileset]
update_compile_order -fileset sources_1

# Vivado finds the AXI interfaces, the clock and the reset by their ports' names.
ipx::package_project -root_dir $folder -vendor metamux -library modem -taxonomy /UserIP
set core [ipx::current_core]
set_property name @module $core
set_property display_name @module $core
set_property description {@description} $core
set_property auto_family_support_level level_2 $core

foreach interface {@interfaces} {
    if {![llength [ipx::get_bus_interfaces $interface -of_objects $core]]} {
        error "Vivado did not find the interface $interface"
    }
    ipx::associate_bus_interfaces -busif $interface -clock aclk $core
}
ipx::associate_bus_interfaces -clock aclk -reset aresetn $core

if {@has_interrupt} {
    if {![llength [ipx::get_bus_interfaces irq -of_objects $core]]} {
        ipx::infer_bus_interface irq xilinx.com:signal:interrupt_rtl:1.0 $core
    }
    set irq [ipx::get_bus_interfaces irq -of_objects $core]
    if {![llength [ipx::get_bus_parameters SENSITIVITY -of_objects $irq]]} {
        ipx::add_bus_parameter SENSITIVITY $irq
    }
    set_property value LEVEL_HIGH [ipx::get_bus_parameters SENSITIVITY -of_objects $irq]
}

ipx::create_xgui_files $core
ipx::update_checksums $core
ipx::check_integrity $core
ipx::save_core $core
close_project
file delete -force $folder/project
puts "Packaged @module in $folder"
