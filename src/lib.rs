#![no_std]
//! floe
